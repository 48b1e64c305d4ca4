# Records R's answers for test_groups_against_r.py:  Rscript tests/reference/record_groups.R
# The samples are small and full of ties, and half have late entry. The last 200 have strata,
# which may be pairs, or be made of two columns. One JSON object to a line.
library(survival)
set.seed(1972)

array_of <- function(x) {
  text <- ifelse(is.finite(x), sprintf("%.12g", as.numeric(x)), "null")
  paste0("[", paste(text, collapse = ","), "]")
}

draw <- function(late, sizes = c(4:12, 15, 20, 24)) {
  n <- sample(sizes, 1)
  k <- sample(c(2, 2, 3), 1)
  group <- sample(rep_len(1:k, n))
  grid <- sample(c(0.25, 1, 2), 1)
  life <- rweibull(n, sample(c(1, 2), 1), 5 * sample(c(1, 2), 1)^(group == 1))
  limit <- rexp(n, sample(c(0.001, 0.05, 0.2), 1))
  entry <- if (late) floor(runif(n, 0, 4) / grid) * grid else rep(0, n)
  list(time = entry + ceiling(pmin(life, limit) / grid) * grid, event = as.numeric(life <= limit),
       group = group, entry = entry)
}

with_strata <- function(s) {
  n <- length(s$time)
  matched <- ave(s$group, s$group, FUN = seq_along)
  switch(sample(c(1, 2, 3, 3), 1), list(site = matched), list(site = sample(3, n, TRUE)),
         list(site = sample(2, n, TRUE), sex = sample(2, n, TRUE)))
}

cox <- function(formula, data, ties, steps = 60) {
  if (!is.null(data$site)) {
    data$stratum <- paste(data$site, data$sex)
    formula <- update(formula, . ~ . + strata(stratum))
  }
  control <- coxph.control(eps = 1e-12, toler.chol = 1e-13, iter.max = steps)
  suppressWarnings(coxph(formula, data, ties = ties, control = control))
}

answers <- function(s, late) {
  data <- as.data.frame(s)
  data$y <- with(data, if (late) Surv(entry, time, event) else Surv(time, event))
  pair <- data[data$group <= 2, ]
  if (!any(pair$event == 1)) return(list())
  efron <- cox(y ~ I(group == 1), pair, "efron")
  # The score test of the exact partial likelihood is the log-rank test.
  list(exact = coef(cox(y ~ I(group == 1), pair, "exact")), efron = c(coef(efron), sqrt(efron$var)),
       score = cox(y ~ factor(group), data, "exact", steps = 0)$score)
}

lines <- sapply(1:400, function(i) {
  late <- i %% 2 == 0
  s <- if (i <= 200) draw(late) else draw(late, c(12, 16, 20, 24, 30))
  if (i > 200) s <- c(s, with_strata(s))
  found <- c(if (late) s else s[-4], answers(s, late))
  paste0("{", paste0('"', names(found), '":', sapply(found, array_of), collapse = ","), "}")
})
version <- sprintf('{"R":"%s","survival":"%s"}', getRversion(), packageVersion("survival"))
writeLines(c(version, lines), "tests/reference/groups.jsonl")
