"""What a laboratory does, by subject. The API calls these, and the faces call the API."""
