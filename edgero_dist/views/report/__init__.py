"""A sweep's findings and figures, and the page that presents them."""
