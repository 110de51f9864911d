export interface User {
  id: string;
  name: string;
  roles: string[];
}

export declare class UsersService {
  findById(id: string): Promise<User | null>;
  verify(username: string, password: string): Promise<User | null>;
}

export declare class UsersModule {}
