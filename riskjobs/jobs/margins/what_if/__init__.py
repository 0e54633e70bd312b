"""What-if questions, answered from the latest night's stored scenarios."""
