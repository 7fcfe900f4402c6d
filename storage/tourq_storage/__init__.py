"""Tables, views and migrations, and every query on them. All of a job's state is kept here."""
