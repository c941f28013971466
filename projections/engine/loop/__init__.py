"""The daily loop: facts are taken in, and each day is opened, valued and sealed."""
