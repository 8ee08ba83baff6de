"""A pass over the tracked beats of whole takes, which judges their metrical level and their bars."""
