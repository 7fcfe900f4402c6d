"""Steps after any reader: applying conventions for costs, and warning of likely misreadings."""
