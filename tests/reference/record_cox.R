# Records R's answers for test_cox_against_r.py:  Rscript tests/reference/record_cox.R
# The samples are small, and most have ties, strata or late entry. One JSON object to a line.
library(survival)
set.seed(1977)

array_of <- function(x) {
  text <- ifelse(is.finite(x), sprintf("%.10g", as.numeric(x)), "null")
  paste0("[", paste(text, collapse = ","), "]")
}

draw <- function(late) {
  n <- sample(c(10, 14, 18, 24, 32), 1)
  grid <- sample(c(0.01, 0.25, 1), 1)
  data <- data.frame(x = round(rnorm(n), 1), z = sample(rep_len(c(0, 1), n)),
                     lot = sample(rep_len(1:3, n)), site = sample(rep_len(1:sample(3, 1), n)))
  life <- rweibull(n, 1.5, 4 * exp(-0.4 * data$x - 0.3 * data$z + 0.1 * data$site))
  limit <- rexp(n, sample(c(0.001, 0.05, 0.15), 1))
  entry <- if (late) floor(runif(n, 0, 3) / grid) * grid else 0
  data$time <- round(entry + ceiling(pmin(life, limit) / grid) * grid, 2)
  data$event <- as.numeric(life <= limit)
  if (late) data$entry <- round(entry, 2)
  data
}

formulas <- c("x", "x + z", "x * z", "x + factor(lot)")
times <- c(2, 4, 6)

answers <- function(data, late, which) {
  data$y <- with(data, if (late) Surv(entry, time, event) else Surv(time, event))
  stratified <- max(data$site) > 1
  formula <- as.formula(paste("y ~", formulas[which], if (stratified) "+ strata(site)"))
  control <- coxph.control(eps = 1e-12, toler.chol = 1e-13, iter.max = 100)
  fit <- try(suppressWarnings(coxph(formula, data, control = control, model = TRUE)), silent = TRUE)
  if (inherits(fit, "try-error")) return(list(formula = which - 1))  # It overflowed.
  found <- list(formula = which - 1, coefficients = coef(fit), errors = sqrt(diag(fit$var)),
                log_likelihoods = fit$loglik)
  if (anyNA(c(coef(fit), found$errors)) || max(found$errors) > 1000) return(found)
  curve <- survfit(fit, data.frame(x = 0.5, z = 1, lot = 2, site = 1), conf.type = "log-log")
  steps <- function(values, start) c(start, values)[findInterval(times, curve$time) + 1]
  check <- tryCatch(cox.zph(fit), error = function(e) NULL)
  # With strata, cox.zph scales its residuals in a way of its own.
  residuals <- if (!stratified && which < 3 && !is.null(check)) sort(check$y[, 1])
  # curve$surv is a power of the curve at the mean, which can underflow to 0. The hazard cannot.
  c(found, list(survival = exp(-steps(curve$cumhaz, 0)), low = steps(curve$lower, 1),
                high = steps(curve$upper, 1), check = check$table[, "chisq"], residuals = residuals))
}

lines <- sapply(1:300, function(i) {
  data <- draw(late <- i %% 3 == 0)
  found <- c(as.list(data), answers(data, late, i %% 4 + 1))
  paste0("{", paste0('"', names(found), '":', sapply(found, array_of), collapse = ","), "}")
})
version <- sprintf('{"R":"%s","survival":"%s"}', getRversion(), packageVersion("survival"))
writeLines(c(version, lines), "tests/reference/cox.jsonl")
