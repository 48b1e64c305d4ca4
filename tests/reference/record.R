# Records R's answers for test_against_r.py:  Rscript tests/reference/record.R
# The samples are small and full of ties, zeros and heavy censoring. One JSON object to a line.
library(survival)
set.seed(1958)

array_of <- function(x) {
  text <- ifelse(is.finite(x), sprintf("%.12g", as.numeric(x)), "null")
  paste0("[", paste(text, collapse = ","), "]")
}

draw <- function() {
  n <- sample(c(1:12, 15, 20, 30, 40), 1)
  life <- rweibull(n, sample(c(0.5, 1, 3), 1), 5)
  limit <- rexp(n, sample(c(0.001, 0.05, 0.2, 0.6), 1))
  grid <- sample(c(0.01, 0.5, 1, 2), 1)
  to_grid <- if (runif(1) < 0.35) floor else ceiling  # floor makes zeros
  list(
    time = round(to_grid(pmin(life, limit) / grid) * grid, 2),
    event = as.numeric(life <= limit),
    group = sample(sample(2:4, 1), n, replace = TRUE)
  )
}

curves <- function(time, event) {
  out <- list()
  for (type in c("plain", "log", "log-log", "logit")) {
    fit <- survfit(Surv(time, event) ~ 1, conf.type = type)
    quartiles <- quantile(fit, c(0.25, 0.5, 0.75))
    out[paste0(c("low ", "high ", "quartiles low ", "quartiles high "), type)] <-
      list(fit$lower, fit$upper, quartiles$lower, quartiles$upper)
  }
  upto <- (min(time) + 3 * max(time)) / 4
  means <- summary(fit, rmean = upto)$table
  c(out, list(
    at = fit$time, at_risk = fit$n.risk, sf = fit$surv, error = fit$surv * fit$std.err,
    hazard = fit$cumhaz, hazard_error = fit$std.chaz, quartiles = quartiles$quantile,
    restricted_mean = c(upto, means[grep("rmean", names(means))])
  ))
}

logrank <- function(time, event, group) {
  tryCatch({
    test <- survdiff(Surv(time, event) ~ group)
    list(logrank = c(test$chisq, sum(test$exp > 0) - 1, test$pvalue))
  }, error = function(e) list(), warning = function(w) list())
}

# survreg takes no time of 0. One that is censored adds nothing to the likelihood, so it is left out.
fits <- function(time, event) {
  out <- list()
  if (any(time == 0 & event == 1) || !any(event == 1)) return(out)
  for (family in c("exponential", "weibull", "lognormal", "loglogistic")) {
    out[[family]] <- tryCatch({
      fit <- survreg(Surv(time, event) ~ 1, subset = time > 0, dist = family,
                     control = survreg.control(rel.tolerance = 1e-13, maxiter = 200))
      c(coef(fit), fit$scale, fit$loglik[1], sqrt(diag(fit$var)))
    }, error = function(e) NULL, warning = function(w) NULL)
  }
  out
}

lines <- replicate(300, {
  s <- draw()
  answers <- c(s, curves(s$time, s$event), logrank(s$time, s$event, s$group), fits(s$time, s$event))
  paste0("{", paste0('"', names(answers), '":', sapply(answers, array_of), collapse = ","), "}")
})
version <- sprintf('{"R":"%s","survival":"%s"}', getRversion(), packageVersion("survival"))
writeLines(c(version, lines), "tests/reference/answers.jsonl")
