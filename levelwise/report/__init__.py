"""Reports: self-contained HTML with SVG figures. The portfolio page serves the same ones."""
