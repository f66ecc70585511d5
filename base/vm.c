#include "base/vm.h"

#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/slice.h"

size_t vm_page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

void *vm_map(size_t bytes)
{
    void *map = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return map == MAP_FAILED ? NULL : map;
}

void *vm_remap(void *map, size_t bytes, size_t new_bytes)
{
    map = mremap(map, bytes, new_bytes, MREMAP_MAYMOVE);
    return map == MAP_FAILED ? NULL : map;
}

void vm_unmap(void *map, size_t bytes)
{
    munmap(map, bytes);
}

/* madvise rounds a length up, and so would take the neighbours of a range that ends in a page. */
void vm_discard(char *from, char *to, char *free_from, char *free_to)
{
    const size_t page = vm_page_size();
    const uintptr_t start =
        max_size(round_down((uintptr_t)from, page), round_up((uintptr_t)free_from, page));
    const uintptr_t end =
        min_size(round_up((uintptr_t)to, page), round_down((uintptr_t)free_to, page));
    if (start < end)
        madvise((void *)start, end - start, MADV_DONTNEED);
}
