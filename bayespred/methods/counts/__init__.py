"""Methods for one binomial or Poisson count (Review §7, LR §6.1 and §6.2, Thesis §3.2.2)."""
