/* Splitting a line into words, with the quoting of Redis's inline commands and config files. */
#ifndef ORDIS_PROTOCOL_WORDS_H
#define ORDIS_PROTOCOL_WORDS_H

#include "base/slice.h"

enum word_status { WORD_FOUND, WORD_END, WORD_UNBALANCED };

/*
 * Takes the next word off *line and writes it, unquoted, at `to`. A word is never longer than
 * the text it came from.
 *
 * "Double quotes" know \n \r \t \a \b and \xHH; a backslash before anything else stands for
 * that byte. 'Single quotes' know only \'. A closing quote must end its word.
 */
enum word_status word_next(struct slice *line, char *to, struct slice *word);
/* The same where nothing is quoted, and the word points into the line. False at the end. */
bool word_next_plain(struct slice *line, struct slice *word);

/* Takes a line off *text, with its LF, CRLF or CR. Else a comment could hide all the rest. */
struct slice text_next_line(struct slice *text);
struct slice text_without_bom(struct slice text);

#endif
