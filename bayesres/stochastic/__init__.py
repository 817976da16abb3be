"""The equations of Mack's model and the ODP model, which several packages need."""
