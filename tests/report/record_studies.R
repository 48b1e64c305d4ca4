# Writes the five studies' files and R's answers for them: Rscript tests/report/record_studies.R
suppressMessages({library(survival); library(cmprsk); library(jsonlite)})
folder <- "tests/report/studies/"
save <- function(data, name) write.csv(data, paste0(folder, name, ".csv"), row.names = FALSE, quote = FALSE)
answers <- list()

cox <- function(formula, data) {
  fit <- coxph(formula, data, x = TRUE)
  list(coefficients = unname(coef(fit)), errors = unname(sqrt(diag(vcov(fit)))),
       log_likelihood = fit$loglik[2], zph = unname(cox.zph(fit)$table[, "p"]))
}

save(ovarian, "ovarian")
answers$ovarian <- c(
  cox(Surv(futime, fustat) ~ factor(rx) + age + strata(resid.ds), ovarian),
  crude = exp(unname(coef(coxph(Surv(futime, fustat) ~ rx, ovarian, ties = "exact")))),
  log_rank = survdiff(Surv(futime, fustat) ~ rx, ovarian)$chisq,
  stratified = survdiff(Surv(futime, fustat) ~ rx + strata(resid.ds), ovarian)$chisq)

motors <- with(MASS::motors, data.frame(temp, hours = time, failed = cens))
save(motors, "motorettes")
answers$motorettes <- lapply(c(weibull = "weibull", lognormal = "lognormal"), function(family) {
  fit <- survreg(Surv(hours, failed) ~ I(11604.518 / (temp + 273.15)), motors, dist = family)
  at <- function(temp) predict(fit, data.frame(temp), type = "lp")[[1]]
  list(coefficients = unname(coef(fit)), log_likelihood = fit$loglik[2], factor = exp(at(130) - at(170)),
       lives = qsurvreg(c(0.1, 0.5), at(130), fit$scale, family),
       survival = 1 - psurvreg(20000, at(130), fit$scale, family))
})

melanoma <- with(MASS::Melanoma, data.frame(
  days = time, outcome = c("melanoma", "alive", "other")[status], ulcer = c("no ulcer", "ulcer")[ulcer + 1], age))
save(melanoma, "melanoma")
fit <- with(melanoma, cuminc(days, outcome, ulcer, cencode = "alive"))
at <- timepoints(fit, c(1000, 2000, 3000))
answers$melanoma <- list(incidence = unname(at$est), variance = unname(at$var), gray = unname(fit$Tests[, "stat"]))

# O'Connor (1985), as in survbook.datasets.shock_absorbers.
running <- c(6950, 7820, 8790, 9660, 9820, 11310, 11690, 11850, 11880, 12140, 12870, 13330, 13470, 14040,
             17540, 17890, 18450, 18960, 18980, 19410, 20100, 20150, 20320, 23490, 27410, 27890, 28100)
shocks <- data.frame(km = c(6700, 12200, 14300, 17520, 22700, 26510, 27490, 9120, 13150, 20100, 20900, running),
                     mode = rep(c("mode 1", "mode 2", "running"), c(7, 4, 27)))
save(shocks[order(shocks$km), ], "shock-absorbers")
answers$shocks <- list(
  modes = lapply(c("mode 1", "mode 2"), function(m) {
    fit <- survreg(Surv(km, mode == m) ~ 1, shocks)
    list(shape = 1 / fit$scale, scale = exp(coef(fit)[[1]]), b10 = qsurvreg(0.1, coef(fit)[[1]], fit$scale))
  }),
  incidence = unname(timepoints(with(shocks, cuminc(km, mode, cencode = "running")), 20000)$est[, 1]))

# Every eighth patient of two arms of the colon trial, laid out as CDISC's ADTTE, in which CNSR is 1 if censored.
adtte <- with(subset(colon, rx != "Lev" & id %% 8 == 0), data.frame(
  USUBJID = sprintf("COL-%03d", id), TRTP = as.character(rx), AGE = age, SEX = c("F", "M")[sex + 1],
  PARAMCD = c("RECUR", "OS")[etype], AVAL = time, CNSR = 1 - status))
save(adtte, "adtte")
os <- transform(subset(adtte, PARAMCD == "OS"), TRTP = relevel(factor(TRTP), "Obs"))
answers$adtte <- c(
  cox(Surv(AVAL, 1 - CNSR) ~ TRTP + AGE + SEX, os),
  list(n = nrow(os), log_rank = survdiff(Surv(AVAL, 1 - CNSR) ~ TRTP, os)$chisq,
       survival = summary(survfit(Surv(AVAL, 1 - CNSR) ~ TRTP, os), times = 1826)$surv))

write_json(answers, paste0(folder, "answers.json"), auto_unbox = TRUE, digits = NA, pretty = TRUE)
