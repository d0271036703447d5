"""What users do with activity lists: make them, decode them, justify them and sweep their neighbourhoods."""
