"""Running any plan: submitting a job, issuing its tasks and absorbing their reports."""
