# Records R's answers for test_accelerated_against_r.py:  Rscript tests/reference/record_accelerated.R
# Fits are survreg's, or optim's with late entry, which survreg does not take. One JSON object to a line.
library(survival)
set.seed(1990)
out <- file("tests/reference/accelerated.jsonl", "w")
control <- survreg.control(rel.tolerance = 1e-13, maxiter = 200)
arrhenius <- function(celsius) 11604.518 / (celsius + 273.15)
formulas <- c("z", "z + lot", "temp + volts + z + lot", "arrhenius(temp) + log(volts)", "z * lot")
new <- data.frame(temp = 60, volts = 5, z = 1.5, lot = "b")
laws <- list(
  exponential = list(s = function(w) -exp(w), f = function(w) w - exp(w)),
  weibull = list(s = function(w) -exp(w), f = function(w) w - exp(w)),
  lognormal = list(s = function(w) pnorm(-w, log.p = TRUE), f = function(w) dnorm(w, log = TRUE)),
  loglogistic = list(s = function(w) plogis(-w, log.p = TRUE), f = function(w) dlogis(w, log = TRUE))
)

write_case <- function(words, values) {
  numbers <- function(x) paste(sub("Inf", "Infinity", sprintf("%.11g", as.numeric(x))), collapse = ",")
  parts <- c(sprintf('"%s":"%s"', names(words), words), sprintf('"%s":[%s]', names(values), sapply(values, numbers)))
  writeLines(sprintf("{%s}", paste(parts, collapse = ",")), out)
}

# Every lot has three failures or more, so that a maximum exists.
draw <- function(kind) repeat {
  n <- sample(c(18, 24, 30), 1)
  x <- data.frame(
    temp = sample(c(90, 110, 130), n, TRUE), volts = sample(c(8, 12, 20), n, TRUE),
    z = round(rnorm(n), 1), lot = rep_len(c("a", "b", "c"), n)
  )
  scale <- 40 * exp(0.2 * (arrhenius(x$temp) - 30) - 0.5 * log(x$volts / 12) + 0.3 * x$z)
  life <- ceiling(rweibull(n, sample(c(1.2, 2, 3), 1), scale))
  x$entry <- if (kind == "entry") floor(life * runif(n, 0, 0.6)) * rbinom(n, 1, 0.7) else 0
  limit <- x$entry + sample(20:120, n, TRUE)
  x$low <- pmin(life, limit)
  x$high <- ifelse(life <= limit, life, Inf)
  if (kind == "inspected") {
    every <- sample(c(0, 5, 10, 15), n, TRUE)  # 0: watched all the time
    between <- every > 0 & is.finite(x$high)
    x$high[between] <- (ceiling(life / every) * every)[between]
    x$low[between] <- (x$high - every)[between]
  }
  if (all(tapply(is.finite(x$high), x$lot, sum) >= 3)) return(x)
}

with_entry <- function(x, f, family) {
  design <- model.matrix(f)
  root <- t(chol(f$var))  # The search runs in units of the standard errors without entry.
  parameters <- function(step) c(c(coef(f), log(f$scale))[seq_along(step)] + root %*% step, 0)
  cost <- function(step) {
    p <- parameters(step)
    sigma <- exp(p[ncol(design) + 1])
    w <- function(t) (log(t) - design %*% p[1:ncol(design)]) / sigma
    law <- laws[[family]]
    -sum(ifelse(is.finite(x$high), law$f(w(x$low)) - log(sigma * x$low), law$s(w(x$low))) - law$s(w(x$entry)))
  }
  best <- optim(0 * diag(root), cost, method = "BFGS", hessian = TRUE, control = list(reltol = 1e-15, maxit = 2000))
  p <- parameters(best$par)
  list(
    coefficients = p[1:ncol(design)], errors = sqrt(diag(root %*% solve(best$hessian) %*% t(root)))[1:ncol(design)],
    spread = exp(p[ncol(design) + 1]), log_likelihood = -best$value
  )
}

for (kind in rep(c("right", "inspected", "entry"), c(9, 4, 2))) for (formula in formulas) for (family in names(laws)) {
  x <- draw(kind)
  x$y <- with(x, Surv(ifelse(low > 0, low, NA), ifelse(is.finite(high), high, NA), type = "interval2"))
  refit <- function(terms) survreg(as.formula(paste("y ~", terms)), x, dist = family, control = control)
  f <- refit(formula)
  if (kind == "entry") {
    answers <- with_entry(x, f, family)
  } else {
    b10 <- predict(f, new, type = "uquantile", p = 0.1, se.fit = TRUE)
    answers <- list(
      coefficients = coef(f), errors = sqrt(diag(f$var))[seq_along(coef(f))], spread = f$scale,
      log_likelihood = f$loglik[2], log_b10 = b10$fit + c(-1, 1) * qnorm(0.975) * b10$se.fit
    )
    # The likelihood ratio statistic for the last term.
    kept <- head(attr(terms(f), "term.labels"), -1)
    answers$statistic <- 2 * (f$loglik[2] - refit(paste(c("1", kept), collapse = "+"))$loglik[2])
  }
  columns <- c("low", "high", if (kind == "entry") "entry", setdiff(all.vars(terms(f)), c("y", "lot")))
  write_case(c(kind = kind, family = family, formula = formula), c(x[columns], answers))
}
close(out)
