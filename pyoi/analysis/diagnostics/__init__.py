"""What finished analyses say of the data, of the assumed errors and of the flow."""
