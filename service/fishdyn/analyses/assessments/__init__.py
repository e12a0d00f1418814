"""The route `/v1/assessments`."""
