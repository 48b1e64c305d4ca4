# R's survival on one benchmark:  Rscript peer.R TASK FILE ROWS N
# Prints the best time, the added peak memory, and the answer.
library(survival)
args <- commandArgs(trailingOnly = TRUE)
rows <- as.integer(args[3])
data <- array(readBin(args[2], "double", 3 * rows * as.integer(args[4])), c(as.integer(args[4]), rows, 3))
grid <- seq(0.01, 1, length.out = 100)

task <- list(
  # survfitKM is the documented routine under survfit, without the formula's overhead.
  curve = function(time, event, group) {
    km <- survfitKM(factor(rep(1L, length(time))), Surv(time, event), conf.type = "none")
    step <- findInterval(grid, km$time) + 1
    sf <- c(1, km$surv)[step]
    c(sf, sf * c(0, km$std.err)[step])
  },
  logrank = function(time, event, group) survdiff(Surv(time, event) ~ group)$chisq,
  # coxph.fit is the documented routine under coxph.
  cox = function(time, event, group) {
    fit <- coxph.fit(matrix(group), Surv(time, event), NULL, NULL, NULL, coxph.control(), NULL, "efron", NULL, resid = FALSE)
    exp(fit$coefficients)
  },
  weibull = function(time, event, group) {
    fit <- survreg(Surv(time, event) ~ 1)
    c(1 / fit$scale, exp(coef(fit)))
  }
)[[args[1]]]

memory <- function(field) {
  if (!file.exists("/proc/self/status")) return(NaN)
  as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1024
}

few <- seq_len(min(30, nrow(data)))
invisible(task(data[few, 1, 1], data[few, 1, 2], data[few, 1, 3]))
before <- memory("VmRSS")
seconds <- c()
while (length(seconds) < 15 && sum(seconds) < 3) {
  seconds <- c(seconds, system.time(
    answer <- sapply(seq_len(rows), function(i) task(data[, i, 1], data[, i, 2], data[, i, 3]))
  )[["elapsed"]])
  if (length(seconds) == 1) peak <- memory("VmHWM") - before
}
cat(sprintf("%.12g", c(min(seconds), peak, answer)))
