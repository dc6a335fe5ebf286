"""The pages of traffic control: the train graph, the running record and training."""
