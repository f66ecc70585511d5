# Finishes a man page. A line ".HELP PROGRAM [ARGUMENT]" becomes what that program, as just built,
# prints for --help, so the two cannot disagree.

function escaped(text) {
    gsub(/\\/, "\\\\e", text)
    gsub(/-/, "\\-", text)
    gsub(/'/, "\\(aq", text)
    return "\\&" text
}

function heading(text) {
    if (text ~ /^(Usage|  or): /) {
        sub(/^[^:]*: +/, "", text)
        print "\\fB" escaped(text) "\\fR\n.PP"
    } else if (text ~ /:$/) {
        print ".SS " escaped(substr(text, 1, length(text) - 1))
    } else {
        print escaped(text)
    }
}

# "  --flag VALUE    what it does", where the second part may also stand on the next line.
function entry(text,    gap) {
    text = substr(text, 3)
    gap = index(text, "  ")
    print ".TP\n.B " escaped(gap ? substr(text, 1, gap - 1) : text)
    if (gap)
        continuation(substr(text, gap))
}

function continuation(text) {
    sub(/^ +/, "", text)
    print escaped(text)
}

$1 != ".HELP" {
    print
    next
}

{
    command = "./" $2 " " $3 " --help"
    lines = fresh = 0
    while ((command | getline line) > 0) {
        lines++
        if (line == "") {
            fresh = 1
            continue
        }
        if (line ~ /^   /)
            continuation(line)
        else if (line ~ /^  / && line !~ /^  or: /)
            entry(line)
        else {
            if (fresh && line !~ /:$/)
                print ".PP"
            heading(line)
        }
        fresh = 0
    }
    if (close(command) != 0 || lines == 0) {
        print "manual.awk: " command " failed" > "/dev/stderr"
        exit 1
    }
}
