"""What the DAGs and the plugin share, and how to start an Airflow for them."""
