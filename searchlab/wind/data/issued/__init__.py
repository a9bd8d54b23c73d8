"""Reading forecasts that were issued: a job's own, or a vendor's."""
