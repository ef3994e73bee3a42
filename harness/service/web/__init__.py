"""Routes, pages, and what a request passes on its way to them."""
