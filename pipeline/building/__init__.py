"""From a preset file to delivered textures: discover, plan, render, deliver, record."""
