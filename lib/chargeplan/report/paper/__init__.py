"""The figures and tables of Yang, Dong and Hu (2017): the appendix of the report."""
