"""From a station and its state to SVG: a sheet that is drawn once, and looks that change."""
