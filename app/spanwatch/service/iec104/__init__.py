"""IEC 60870-5-104: an outstation for the control centre, and a master for RTUs."""
