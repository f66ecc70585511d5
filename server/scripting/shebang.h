/* The first line of a script may say what it does: "#!lua flags=no-writes,allow-oom". */
#ifndef ORDIS_SERVER_SCRIPTING_SHEBANG_H
#define ORDIS_SERVER_SCRIPTING_SHEBANG_H

#include "base/slice.h"
#include "server/system/fault.h"

struct shebang {
    size_t length; /* without the line break; 0 if there is no such line */
    bool no_writes, allow_oom;
};

/* On failure it is as if there were none. */
bool shebang_parse(struct slice source, struct shebang *shebang, struct fault *fault);

#endif
