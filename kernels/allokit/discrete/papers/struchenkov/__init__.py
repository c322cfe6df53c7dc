"""The programs of Struchenkov (2012), for one resource."""
