#include "client/cli/prompt.h"

#include <errno.h>
#include <histedit.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "client/cli/complete.h"
#include "client/program.h"

enum { HISTORY_LINES = 1000 };

struct prompt {
    struct session *session;
    EditLine *editor;
    History *history;
    struct buffer history_path; /* empty if history is not kept */
    redisReply *docs;
    const char *question; /* in place of the usual text, while one is being asked */
    char text[sizeof(struct endpoint) + 32];
};

static struct prompt *prompt_of(EditLine *editor)
{
    struct prompt *p = NULL;
    el_get(editor, EL_CLIENTDATA, &p);
    return p;
}

static char *prompt_text(EditLine *editor)
{
    struct prompt *p = prompt_of(editor);
    const struct endpoint *server = p->session->server;
    char database[16] = "";
    if (p->question)
        return (char *)p->question;
    if (server->database)
        snprintf(database, sizeof database, "[%d]", server->database);
    snprintf(p->text, sizeof p->text, "%s%s%s> ", server->name, database,
             p->session->in_multi ? "(TX)" : "");
    return p->text;
}

static const redisReply *docs(struct prompt *p)
{
    if (!p->docs)
        p->docs = docs_fetch(p->session);
    return p->docs;
}

static unsigned char on_tab(EditLine *editor, int key)
{
    (void)key;
    struct prompt *p = prompt_of(editor);
    const LineInfo *info = el_line(editor);
    struct completion c;
    const struct slice line = {info->buffer, (size_t)(info->cursor - info->buffer)};
    completion_init(&c, p->session, docs(p), line);
    const struct slice insert = contents(&c.insert), hint = contents(&c.hint);

    if (insert.len > 0) {
        char *erased = must(strndup(line.ptr + line.len - c.erase, c.erase));
        char *inserted = must(strndup(insert.ptr, insert.len));
        el_deletestr(editor, (int)mbstowcs(NULL, erased, 0));
        el_insertstr(editor, inserted);
        free(erased);
        free(inserted);
    } else if (hint.len > 0) {
        printf("\n%.*s\n", (int)hint.len, hint.ptr);
    }
    completion_fini(&c);
    if (insert.len > 0)
        return CC_REFRESH;
    return hint.len > 0 ? CC_REDISPLAY : CC_REFRESH_BEEP;
}

static void open_history(struct prompt *p)
{
    const char *chosen = getenv("ORDIS_HISTORY"), *home = getenv("HOME");
    if (chosen)
        buffer_printf(&p->history_path, "%s", chosen);
    else if (home)
        buffer_printf(&p->history_path, "%s/.ordis_history", home);
    /* Saving changes the file's mode, which must not happen to /dev/null. */
    struct stat status;
    if (stat(contents(&p->history_path).ptr, &status) == 0 && !S_ISREG(status.st_mode))
        buffer_fini(&p->history_path);

    HistEvent event;
    p->history = must(history_init());
    history(p->history, &event, H_SETSIZE, HISTORY_LINES);
    history(p->history, &event, H_SETUNIQUE, 1);
    history(p->history, &event, H_LOAD, contents(&p->history_path).ptr);
}

static void remember(struct prompt *p, const char *line)
{
    HistEvent event;
    const struct slice path = contents(&p->history_path);
    history(p->history, &event, H_ENTER, line);
    if (path.len > 0 && history(p->history, &event, H_SAVE, path.ptr) < 0) {
        say("cannot keep history in %s: %s", path.ptr, strerror(errno));
        buffer_fini(&p->history_path);
    }
}

static void open_editor(struct prompt *p)
{
    /* Where no locale is set, libedit would drop every letter that is not ASCII. */
    if (strcmp(setlocale(LC_CTYPE, NULL), "C") == 0)
        setlocale(LC_CTYPE, "C.UTF-8");
    p->editor = must(el_init("ordis-cli", stdin, stdout, stderr));
    el_set(p->editor, EL_CLIENTDATA, p);
    el_set(p->editor, EL_PROMPT, prompt_text);
    el_set(p->editor, EL_EDITOR, "emacs");
    el_set(p->editor, EL_SIGNAL, 1);
    el_set(p->editor, EL_HIST, history, p->history);
    /* The narrow form of this call leaks its two strings. */
    el_wset(p->editor, EL_ADDFN, L"ordis-complete", L"Complete a word", on_tab);
    static const char *const keys[][2] = {
        {"^I", "ordis-complete"},      {"^R", "em-inc-search-prev"},
        {"^W", "ed-delete-prev-word"}, {"\\e[3~", "ed-delete-next-char"},
        {"\\e[1~", "ed-move-to-beg"},  {"\\e[4~", "ed-move-to-end"}};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        el_set(p->editor, EL_BIND, keys[i][0], keys[i][1], NULL);
    el_source(p->editor, NULL);
}

/* NULL after Ctrl-C or Ctrl-D. */
static const char *read_line(struct prompt *p)
{
    int length;
    el_set(p->editor, EL_PREP_TERM, 1); /* before the prompt shows, so that no key is missed */
    const char *typed = el_gets(p->editor, &length);
    if (!typed)
        putchar('\n');
    return typed;
}

static bool is_confirmed(struct prompt *p, struct command_line c)
{
    struct slice prefix;
    const struct slice *bound = command_stray_bound(c, &prefix);
    if (!bound)
        return true;
    printf("The bound %s is not under the prefix %s. Bounds are whole keys, so\n"
           "this may delete everything under the prefix, or nothing.\n",
           excerpt(*bound).text, excerpt(prefix).text);
    p->question = "Send it all the same? [y/N] ";
    const char *answer = read_line(p);
    p->question = NULL;
    const struct slice word = answer ? (struct slice){answer, strcspn(answer, "\n")} : SLICE("");
    if (slice_is(word, "y") || slice_is(word, "yes"))
        return true;
    puts("Not sent.");
    return false;
}

/* False if the line says to leave. */
static bool obey(struct prompt *p, const char *line)
{
    struct command_line c;
    const bool balanced = command_line_init(&c, line);
    const bool leave = command_is(c, "QUIT", NULL) || command_is(c, "EXIT", NULL);
    /* An unbalanced line is kept so that it can be mended, unless it may hold a password. */
    if (balanced ? c.count > 0 && !command_has_password(c)
                 : !strcasestr(line, "auth") && !strcasestr(line, "requirepass"))
        remember(p, line);

    if (!balanced)
        say("a quote is not closed, or text follows a closing quote");
    else if (command_is(c, "HELP", NULL))
        docs_help(p->session, docs(p), (struct command_line){c.words + 1, .count = c.count - 1});
    else if (c.count == 1 && command_is(c, "CLEAR", NULL))
        fputs("\x1b[H\x1b[2J", stdout);
    else if (c.count > 0 && !leave && is_confirmed(p, c))
        session_run(p->session, c);
    command_line_fini(&c);
    return !leave;
}

static volatile sig_atomic_t cancelled;

static void cancel(int signal)
{
    (void)signal;
    cancelled = 1;
}

void prompt_run(struct session *s)
{
    struct prompt p = {.session = s, .history_path = new_buffer()};
    open_history(&p);
    open_editor(&p);
    sigaction(SIGINT, &(struct sigaction){.sa_handler = cancel}, NULL);
    docs(&p);
    puts("HELP lists the commands, Tab completes, Ctrl-D leaves.");
    for (bool more = true; more;) {
        cancelled = 0;
        const char *typed = read_line(&p);
        if (!typed) {
            more = cancelled;
            continue;
        }
        char *line = must(strdup(typed));
        if (*line && line[strlen(line) - 1] == '\n')
            line[strlen(line) - 1] = '\0';
        more = obey(&p, line);
        free(line);
    }
    el_end(p.editor);
    history_end(p.history);
    freeReplyObject(p.docs);
    buffer_fini(&p.history_path);
}
