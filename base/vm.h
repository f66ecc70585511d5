/* Memory straight from the system, whose pages may be 4, 16 or 64 KiB. */
#ifndef ORDIS_BASE_VM_H
#define ORDIS_BASE_VM_H

#include <stddef.h>

size_t vm_page_size(void);

/* `bytes` is a multiple of the page size. Each returns NULL if the system has no more. */
void *vm_map(size_t bytes);
void *vm_remap(void *map, size_t bytes, size_t new_bytes);
void vm_unmap(void *map, size_t bytes);

/*
 * Nothing in [free_from, free_to) is needed. Gives back the pages that lie wholly in there and that
 * overlap [from, to). They stay mapped, and read as zeros.
 */
void vm_discard(char *from, char *to, char *free_from, char *free_to);

#endif
