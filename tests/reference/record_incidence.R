# Records R's answers for test_incidence_against_r.py:  Rscript tests/reference/record_incidence.R
# Most samples are small and full of ties. One JSON object to a line.
library(cmprsk)
set.seed(1988)

array_of <- function(x) {
  text <- ifelse(is.finite(x), sprintf("%.12g", as.numeric(x)), "null")
  paste0("[", paste(text, collapse = ","), "]")
}

draw <- function(late) {
  repeat {
    n <- sample(c(5:12, 15, 20, 30, 60), 1)
    group <- sample(rep_len(1:sample(c(2, 2, 3, 4), 1), n))
    grid <- sample(c(1 / 64, 0.25, 1, 2), 1)
    life <- rweibull(n, sample(c(1, 2), 1), 5 * sample(c(1, 2), 1)^(group == 1))
    limit <- rexp(n, sample(c(0.001, 0.05, 0.2), 1) * sample(c(1, 3), 1)^(group == 2))
    cause <- sample(sample(2:3, 1), n, replace = TRUE) * (life <= limit)
    if (any(cause == 1)) break
  }
  entry <- if (late) floor(runif(n, 0, 4) / grid) * grid else rep(0, n)
  list(time = entry + ceiling(pmin(life, limit) / grid) * grid, cause = cause, group = group,
       entry = entry)
}

# Everything is for cause 1. cmprsk has no late entry, so those curves are survival's.
answers <- function(s, late) {
  at <- unique(quantile(s$time, c(0.1, 0.3, 0.5, 0.7, 0.9, 1), type = 1, names = FALSE))
  if (late) {
    curve <- survfit(Surv(s$entry, s$time, factor(s$cause, 0:3)) ~ 1, id = seq_along(s$time))
    return(list(at = at, incidence = summary(curve, times = at)$pstate[, 2]))
  }
  pooled <- timepoints(cuminc(s$time, s$cause), at)
  gray <- tryCatch(cuminc(s$time, s$cause, s$group)$Tests["1", ], error = function(e) NA)
  list(at = at, incidence = pooled$est["1 1", ], variance = pooled$var["1 1", ], gray = gray)
}

lines <- sapply(rep(c(FALSE, TRUE), c(300, 60)), function(late) {
  s <- draw(late)
  found <- c(if (late) s else s[1:3], answers(s, late))
  paste0("{", paste0('"', names(found), '":', sapply(found, array_of), collapse = ","), "}")
})
version <- sprintf('{"R":"%s","cmprsk":"%s","survival":"%s"}', getRversion(),
                   packageVersion("cmprsk"), packageVersion("survival"))
writeLines(c(version, lines), "tests/reference/incidence.jsonl")
