"""The images that training learns from and practises on."""
