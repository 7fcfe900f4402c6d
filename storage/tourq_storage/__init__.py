"""Tables, views and migrations, and every query on them. The database is the truth."""
