"""What people read: rows, explanations, pages and charts."""
