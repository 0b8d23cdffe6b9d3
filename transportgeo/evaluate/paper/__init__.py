"""The studies of Zhu and Müller's paper, which ``transportgeo paper`` runs."""
