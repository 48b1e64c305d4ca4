# A survbook reading plan. The page 'Reading data' explains its keys.
version: 1
kind: sample
separator: semicolons           # guessed: from the file's layout
header: true                    # guessed: from the file's layout
where:
  Site: [north]
start: Installed                # guessed: by its name
end: Removed                    # guessed: by its name
cause: Mode
group: Line
count: Qty
covariates: [Load, Maker]
categories: [Maker]             # guessed: they hold labels, not numbers
censored: [running, '']
decimal: ','                    # guessed: the cells allow no other
date_order: dmy                 # guessed: the cells allow no other
# not read: 'Remarks'
