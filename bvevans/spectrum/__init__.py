"""The Evans function along paths, and its zeros inside contours."""
