"""What a person has corrected and checked in a recording, and how that joins the model's labels."""
