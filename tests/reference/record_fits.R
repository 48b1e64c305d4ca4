# Records R's answers for test_fits_against_r.py:  Rscript tests/reference/record_fits.R
# Fits are survreg's, or optim's with late entry, which survreg does not take. Likelihood ratio
# limits profile a likelihood written with R's own distributions. One JSON object to a line.
library(survival)
set.seed(1982)
out <- file("tests/reference/fits.jsonl", "w")
control <- survreg.control(rel.tolerance = 1e-13, maxiter = 200)
z <- qnorm(0.975)

write_case <- function(kind, family, values) {
  numbers <- function(x) paste(sub("Inf", "Infinity", sprintf("%.12g", as.numeric(x))), collapse = ",")
  parts <- sprintf('"%s":[%s]', names(values), sapply(values, numbers))
  writeLines(sprintf('{"kind":"%s","family":"%s",%s}', kind, family, paste(parts, collapse = ",")), out)
}

extreme <- list(s = function(w) -exp(w), f = function(w) w - exp(w), q = function(p) log(-log1p(-p)))
laws <- list(
  exponential = extreme, weibull = extreme,
  lognormal = list(s = function(w) pnorm(-w, log.p = TRUE), f = function(w) dnorm(w, log = TRUE), q = qnorm),
  loglogistic = list(s = function(w) plogis(-w, log.p = TRUE), f = function(w) dlogis(w, log = TRUE), q = qlogis)
)

log_likelihood <- function(x, law, mu, sigma) {
  s <- function(t) law$s((log(t) - mu) / sigma)
  exact <- x$low == x$high
  t <- x$low[exact]
  sound <- s(x$low[!exact])
  total <- sum(law$f((log(t) - mu) / sigma) - log(sigma * t)) - sum(s(x$entry)) +
    sum(sound + log(-expm1(s(x$high[!exact]) - sound)))
  if (is.finite(total)) total else -1e300
}

highest <- function(f, grid) {
  at <- grid[which.max(sapply(grid, f))]
  optimize(f, at + c(-1, 1) * diff(grid[1:2]), maximum = TRUE, tol = 1e-9)$objective
}

# Where the profile has fallen by z^2/2 on each side, or NaN if not within eight standard errors.
crossings <- function(profile, top, estimate, error) sapply(c(-1, 1), function(side) {
  excess <- function(k) top - profile(estimate + side * k * error) - z^2 / 2
  for (k in c(2, 4, 8)) if (excess(k) > 0) {
    return(estimate + side * error * uniroot(excess, c(0, k), tol = 1e-10)$root)
  }
  NaN
})

draw <- function(kind) {
  n <- sample(c(10, 15, 25), 1)
  life <- ceiling(rweibull(10 * n, sample(c(1.2, 2, 3), 1), 10))
  entry <- if (kind == "entry") sample(sample(0:1, 1):7, 10 * n, replace = TRUE) else 0 * life
  kept <- which(life > entry)[1:n]
  life <- life[kept]
  limit <- entry[kept] + sample(3:20, n, replace = TRUE)
  x <- list(low = pmin(life, limit), high = ifelse(life <= limit, life, Inf), entry = entry[kept])
  if (kind == "inspected") {
    every <- sample(c(0, 3, 4, 6), n, replace = TRUE)  # 0: watched all the time
    between <- every > 0 & is.finite(x$high)
    x$high[between] <- (ceiling(life / every) * every)[between]
    x$low[between] <- (x$high - every)[between]
  }
  x
}

# The location, the logarithm of the spread, their covariance and the log-likelihood.
estimate <- function(x, kind, family) {
  if (kind != "entry") {
    y <- Surv(ifelse(x$low > 0, x$low, NA), ifelse(is.finite(x$high), x$high, NA), type = "interval2")
    f <- survreg(y ~ 1, dist = family, control = control)
    return(list(par = c(coef(f), log(f$scale)), var = vcov(f), top = f$loglik[2]))
  }
  cost <- function(p) -log_likelihood(x, laws[[family]], p[1], exp(c(p, 0)[2]))
  start <- if (family == "exponential") 2 else c(2, -0.5)
  f <- optim(start, cost, method = "BFGS", hessian = TRUE, control = list(reltol = 1e-15, ndeps = 1e-4 + 0 * start))
  list(par = c(f$par, 0)[1:2], var = solve(f$hessian), top = -f$value)
}

for (kind in c("right", "entry", "inspected")) for (case in 1:6) {
  x <- draw(kind)
  for (family in names(laws)) {
    law <- laws[[family]]
    f <- estimate(x, kind, family)
    mu <- f$par[1]
    sigma <- exp(f$par[2])
    var <- if (family == "exponential") diag(c(f$var, 0)) else f$var
    error <- function(gradient) sqrt(drop(gradient %*% var %*% gradient))
    through <- function(y, w) {  # The best curve on which log time y has the standard value w.
      height <- function(v) log_likelihood(x, law, y - exp(v) * w, exp(v))
      if (family == "exponential") height(0) else highest(height, f$par[2] + seq(-3, 4, 0.5))
    }
    w10 <- law$q(0.1)
    w8 <- (log(8) - mu) / sigma
    wanted <- list(
      location = list(mu, error(c(1, 0)), function(y) through(y, 0)),
      log_b10 = list(mu + sigma * w10, error(c(1, sigma * w10)), function(y) through(y, w10)),
      w_at_8 = list(w8, error(c(1 / sigma, w8)), function(w) through(log(8), w)),
      log_spread = list(f$par[2], error(c(0, 1)), function(v) {
        highest(function(m) log_likelihood(x, law, m, exp(v)), mu + exp(v) * c(seq(-20, 4, 1)))
      })
    )[1:(if (family == "exponential") 3 else 4)]
    limits <- lapply(wanted, function(q) c(q[[1]] + c(-z, z) * q[[2]], crossings(q[[3]], f$top, q[[1]], q[[2]])))
    write_case(kind, family, c(x, list(fit = c(mu, sigma, f$top)), limits))
  }
}

for (case in 1:6) {
  x <- draw("right")
  x$first <- rep_len(c(1, 0, 1), length(x$low))
  y <- Surv(x$low, is.finite(x$high))
  for (family in names(laws)) {
    f <- survreg(y ~ x$first, dist = family, control = control)
    at <- function(psi) survreg(Surv(x$low / exp(psi * x$first), y[, 2]) ~ 1, dist = family, control = control)
    profile <- function(psi) at(psi)$loglik[2] - psi * sum(x$first * y[, 2])
    psi <- coef(f)[2]
    error <- sqrt(vcov(f)[2, 2])
    write_case("groups", family, c(x, list(
      fit = c(psi, f$scale), log_ratio = c(psi + c(-z, z) * error, crossings(profile, f$loglik[2], psi, error)),
      pvalue = c(2 * pnorm(-abs(psi) / error), pchisq(2 * diff(f$loglik), 1, lower.tail = FALSE))
    )))
  }
}
close(out)
