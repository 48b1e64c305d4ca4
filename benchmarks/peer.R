# R's survival, or cmprsk, on one benchmark:  Rscript peer.R TASK FILE ROWS N
# Prints the best time, the added peak memory, and the answer.
library(survival)
args <- commandArgs(trailingOnly = TRUE)
rows <- as.integer(args[3])
n <- as.integer(args[4])
columns <- file.size(args[2]) / (8 * rows * n)
data <- array(readBin(args[2], "double", columns * rows * n), c(n, rows, columns))
grid <- seq(0.01, 1, length.out = 100)

# coxph.fit is the documented routine under coxph.
cox <- function(time, event, x) {
  coxph.fit(x, Surv(time, event), NULL, NULL, NULL, coxph.control(), NULL, "efron", NULL, resid = FALSE)$coefficients
}

task <- list(
  # survfitKM is the documented routine under survfit, without the formula's overhead.
  curve = function(time, event, group) {
    km <- survfitKM(factor(rep(1L, length(time))), Surv(time, event), conf.type = "none")
    step <- findInterval(grid, km$time) + 1
    sf <- c(1, km$surv)[step]
    c(sf, sf * c(0, km$std.err)[step])
  },
  logrank = function(time, event, group) survdiff(Surv(time, event) ~ group)$chisq,
  cox = function(time, event, group) exp(cox(time, event, matrix(group))),
  regression = cox,
  accelerated = function(time, event, x) coef(survreg(Surv(time, event) ~ x))[-1],
  incidence = function(time, cause, none) cmprsk::timepoints(cmprsk::cuminc(time, cause), grid)$est[1, ],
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
invisible(task(data[few, 1, 1], data[few, 1, 2], data[few, 1, -(1:2)]))
before <- memory("VmRSS")
seconds <- c()
while (length(seconds) < 15 && sum(seconds) < 3) {
  seconds <- c(seconds, system.time(
    answer <- sapply(seq_len(rows), function(i) task(data[, i, 1], data[, i, 2], data[, i, -(1:2)]))
  )[["elapsed"]])
  if (length(seconds) == 1) peak <- memory("VmHWM") - before
}
cat(sprintf("%.12g", c(min(seconds), peak, answer)))
