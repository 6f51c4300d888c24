"""The methods that find a resistance."""
