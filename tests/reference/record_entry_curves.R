# Records R's answers for test_entry_curves_against_r.py, one JSON object to a line:
#   Rscript tests/reference/record_entry_curves.R
# Entries, failures and censorings share a coarse grid, so that every kind of tie occurs.
library(survival)
set.seed(1976)

line_of <- function(parts) {
  arrays <- sapply(parts, function(x) {
    paste(ifelse(is.finite(x), sprintf("%.12g", as.numeric(x)), "null"), collapse = ",")
  })
  paste0("{", paste0('"', names(parts), '":[', arrays, "]", collapse = ","), "}")
}

late <- function(entry, time, event, start) {
  y <- Surv(entry, time, event)
  fit <- survfit(y ~ 1, conf.type = "log-log")
  logged <- survfit(y ~ 1, conf.type = "log")
  # R's start.time keeps those who leave at the start, so begin just after it.
  later <- survfit(y ~ 1, start.time = start + 1e-3)
  line_of(list(
    entry = entry, time = time, event = event, at = fit$time, at_risk = fit$n.risk,
    failures = fit$n.event, censored = fit$n.censor, sf = fit$surv,
    error = fit$surv * fit$std.err, hazard = fit$cumhaz, hazard_error = fit$std.chaz,
    low = fit$lower, high = fit$upper, log_low = logged$lower, log_high = logged$upper,
    quartiles = quantile(fit, c(0.25, 0.5, 0.75))$quantile,
    start = start, later_at = later$time, later_sf = later$surv
  ))
}

draw_late <- function() {
  n <- sample(c(3:12, 20, 40), 1)
  entry <- floor(runif(n, 0, sample(c(2, 5, 10), 1))) * rbinom(n, 1, runif(1, 0.3, 1))
  time <- entry + ceiling(rweibull(n, sample(c(0.7, 2), 1), 5))
  late(entry, time, rbinom(n, 1, 0.7), sample(max(time), 1) - 1)
}

# R stops its iteration early, so its curve is only near the maximum.
inspected <- function(low, high) {
  # A low of 0 stays 0. Given NA, R takes the earliest left-censored times as exact failures.
  y <- Surv(low, ifelse(is.finite(high), high, NA), type = "interval2")
  at <- sort(unique(high[is.finite(high)]))
  sf <- summary(survfit(y ~ 1), times = at, extend = TRUE)$surv
  line_of(list(low = low, high = high, at = at, sf = sf))
}

draw_inspected <- function() {
  n <- sample(c(10, 20, 40), 1)
  life <- ceiling(rweibull(n, 1.5, 5))
  low <- pmax(life - sample(0:3, n, TRUE), 0)
  inspected(low, ifelse(runif(n) < 0.2 & low > 0, Inf, life + (low < life) * sample(0:2, n, TRUE)))
}

men <- subset(boot::channing, sex == "Male" & exit > entry)
data(reliability)
wheels <- with(turbine, c(failed, inspected - failed))
writeLines(c(
  sprintf('{"R":"%s","survival":"%s"}', getRversion(), packageVersion("survival")),
  late(men$entry, men$exit, men$cens, 816),
  replicate(80, draw_late()),
  with(cracks, {
    parts <- c(fail, 167 - sum(fail))
    inspected(rep(c(0, days), parts), rep(c(days, Inf), parts))
  }),
  with(turbine, inspected(rep(c(0 * hours, hours), wheels), rep(c(hours, Inf * hours), wheels))),
  replicate(20, draw_inspected())
), "tests/reference/entry_curves.jsonl")
