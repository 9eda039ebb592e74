"""The site: uploads, workers, pages, the REST API and the command line."""
