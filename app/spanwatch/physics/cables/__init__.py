"""IEC 60287. Diameters are in mm, resistances in Ω/m, and thermal resistances in K·m/W."""
