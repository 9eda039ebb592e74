"""The pages: views, forms, and the data that the plots draw."""
