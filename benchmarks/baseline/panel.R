# The panel without contagion, by glmmTMB. Prints the median seconds of a fit, its log-likelihood, and its estimates.
suppressMessages(library(glmmTMB))
arguments <- commandArgs(trailingOnly = TRUE)  # a file with a column of months and one for each series; the repeats
wide <- read.csv(arguments[1], check.names = FALSE)[-1]
long <- data.frame(
  count = unlist(wide),
  series = factor(rep(seq_along(wide), each = nrow(wide))),
  period = factor(rep(seq_len(nrow(wide)), ncol(wide))),
  everyone = factor(1)
)
model <- count ~ 0 + series + ar1(0 + period | everyone) + ar1(0 + period | series)
seconds <- numeric()
for (repetition in seq_len(as.integer(arguments[2]))) {
  seconds[repetition] <- system.time(fit <- glmmTMB(model, long, family = poisson))[["user.self"]]
}
theta <- getME(fit, "theta")
memory <- function(x) x / sqrt(1 + x^2)
risks <- c(exp(theta[1]), memory(theta[2]), exp(theta[3]), memory(theta[4]))
cat(format(c(median(seconds), logLik(fit), fixef(fit)$cond, risks), digits = 8), "\n")
