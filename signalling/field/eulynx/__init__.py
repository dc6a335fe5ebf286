"""EULYNX: SCI-P, SCI-TDS and SCI-LS, over the gRPC stream of open object controllers."""
